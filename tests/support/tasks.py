from django_tasks_db.models import DBTaskResult


def work():
    """Run each waiting task once, however far ahead it is due."""
    for task in DBTaskResult.objects.filter(status="READY"):
        task.claim("test")
        task.task.call(*task.args_kwargs["args"])
        task.set_successful(None)
