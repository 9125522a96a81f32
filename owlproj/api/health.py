from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from rest_framework import serializers

from core.db import database
from core.errors import Unavailable
from owlproj.api.endpoints import endpoint
from owlproj.api.shapes import Shape
from owlproj.api.viewsets import DoorViewSet


class Status(Shape):
    status = serializers.CharField()


class Failure(Shape):
    error = serializers.CharField()
    code = serializers.CharField()


class HealthViewSet(DoorViewSet):
    door = "server"
    error_shape = Failure
    checks_host = False  # a load balancer asks each replica by its own address

    _migrated = False

    @endpoint("Is the process up?", answer=Status, public=True)
    def health(self) -> dict[str, str]:
        return {"status": "ok"}

    @endpoint("Is the database reachable and migrated?", answer=Status, public=True)
    def ready(self) -> dict[str, str]:
        database().fetch("SELECT 1", [])
        if not HealthViewSet._migrated:
            executor = MigrationExecutor(connection)
            if executor.migration_plan(executor.loader.graph.leaf_nodes()):
                raise Unavailable("The database has unapplied migrations")
            HealthViewSet._migrated = True
        return {"status": "ok"}
