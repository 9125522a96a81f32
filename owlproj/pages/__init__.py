"""The pages that people meet: sign-in, invitations and consent."""
