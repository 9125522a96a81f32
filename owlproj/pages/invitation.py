"""The page behind a mailed link. Opening it changes nothing; its buttons do."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse

from accounts.models import Invitation
from accounts.services import invitations
from accounts.services.users import find_user
from core.actor import Actor
from core.errors import DomainError, Gone, Invalid, NotFound, Unauthenticated
from owlproj.forwarding import origin_of
from owlproj.pages.forms import SignUpForm
from owlproj.pages.showing import page, show
from owlproj.visitors import remember, visitor
from owlproj.workflows import invites
from projects.models import Project


@page("GET")
def show_invitation(request: HttpRequest) -> HttpResponse:
    return _show(request, request.GET.get("token", ""))


@page("POST")
def join(request: HttpRequest) -> HttpResponse:
    token = request.POST.get("token", "")
    invitation = _find(token)
    invites.accept(actor=_actor(request), invitation=invitation, token=token)
    return _joined(request, invitation)


@page("POST")
def sign_up(request: HttpRequest) -> HttpResponse:
    token = request.POST.get("token", "")
    try:
        signed_in, invitation = invites.register_with_invite(
            token=token,
            email=_find(token).email,
            **origin_of(request),
            **SignUpForm(request.POST).checked(),
        )
    except Invalid as error:
        return _show(request, token, error)
    remember(request, signed_in)
    return _joined(request, invitation)


@page("POST")
def decline(request: HttpRequest) -> HttpResponse:
    token = request.POST.get("token", "")
    invitation = _find(token)
    invitations.decline(type(invitation), actor=_actor(request), token=token)
    return show(request, "declined", invitation=invitation)


def _show(request: HttpRequest, token: str, error: DomainError | None = None) -> HttpResponse:
    invitation = _find(token)
    return show(
        request,
        "invitation",
        error,
        invitation=invitation,
        token=token,
        is_recipient=(user := visitor(request)) and invitation.is_for(user.email),
        has_account=find_user(invitation.email) is not None,
        here=reverse("invitation", query={"token": token}),
    )


def _find(token: str) -> Invitation:
    try:
        invitation = invites.find_invitation(token)
    except NotFound:
        raise NotFound(
            "This invitation has been used, cancelled or replaced by a newer one. Look for a later "
            "mail, or ask the person who invited you to send it again."
        ) from None
    if invitation.is_expired:
        raise Gone(f"This invitation has expired. Ask {invitation.invited_by.name} for a new one.")
    return invitation


def _actor(request: HttpRequest) -> Actor:
    if (user := visitor(request)) is None:
        raise Unauthenticated("You are signed out. Open the link in your mail again.")
    return user.as_actor()


def _joined(request: HttpRequest, invitation: Invitation) -> HttpResponse:
    if url := getattr(invitation, "redirect_url", None):
        return HttpResponseRedirect(url)
    target: Any = invitation.target
    messages.success(request, f"You have joined {target} as {invitation.role}.")
    if isinstance(target, Project):
        return HttpResponseRedirect(reverse("console:project-Overview", args=[target.handle]))
    return HttpResponseRedirect(reverse("console:team-Projects", args=[target.slug]))
