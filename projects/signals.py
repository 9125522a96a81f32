"""What the apps above this one must hear of, within the transaction that makes the change."""

from django.dispatch import Signal

#: With `project_id`, and the `old` and `new` key. The new one is None when it was deleted.
permission_renamed = Signal()
