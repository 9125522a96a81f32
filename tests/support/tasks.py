from django_tasks_db.models import DBTaskResult


def work():
    """Run each waiting task once, however far ahead it is due."""
    for task in DBTaskResult.objects.filter(status="READY"):
        task.claim("test")
        task.task.call(*task.args_kwargs["args"])
        task.set_successful(None)


def hook(w, url, **body):
    made = w.owner.create(f"{w.team_url}/webhooks", {"url": url, **body})
    return made | {"at": f"{w.team_url}/webhooks/{made['id']}"}
