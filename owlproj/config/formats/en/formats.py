"""How the admin shows times, which are all UTC."""

DATETIME_FORMAT = "Y-m-d H:i"
