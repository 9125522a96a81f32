from django.apps import AppConfig


class OwlprojConfig(AppConfig):
    name = "owlproj"

    def ready(self) -> None:
        from owlproj.api import cors  # noqa: F401 - connects its receiver
