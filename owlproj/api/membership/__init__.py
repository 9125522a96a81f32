"""/projects, /invites, /auth and /oauth, in HitKey's shapes."""
