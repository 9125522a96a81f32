from projects.models.definitions import Definition, FunnelDefinition, MetricDefinition
from projects.models.invites import ProjectInvite
from projects.models.members import PermissionGrant, ProjectMember, ProjectPermission
from projects.models.oauth import OAuthClient
from projects.models.projects import Project

__all__ = [
    "Definition",
    "FunnelDefinition",
    "MetricDefinition",
    "OAuthClient",
    "PermissionGrant",
    "Project",
    "ProjectInvite",
    "ProjectMember",
    "ProjectPermission",
]
