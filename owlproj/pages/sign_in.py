from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme

from accounts.factors import challenges, passkeys
from accounts.gate import SecondFactorNeeded
from accounts.services import codes, passwords
from core.errors import DomainError
from owlproj.forwarding import origin_of, site_of
from owlproj.pages.forms import CodeForm, EmailForm, FactorForm, PasskeyForm, PasswordForm
from owlproj.pages.showing import page, show
from owlproj.visitors import CHALLENGE, forget, remember, to_second_step, visitor


@page("GET")
def home(request: HttpRequest) -> HttpResponse:
    return HttpResponseRedirect(_next(request)) if visitor(request) else _form(request, "sign_in")


@page("GET", "POST")
def ask_for_code(request: HttpRequest) -> HttpResponse:
    if request.method != "POST":
        return _form(request, "sign_in")
    try:
        codes.send_code(address=request.META["REMOTE_ADDR"], **EmailForm(request.POST).checked())
    except DomainError as error:
        return _form(request, "sign_in", error)
    return _form(request, "sign_in_code")


@page("GET", "POST")
def enter_code(request: HttpRequest) -> HttpResponse:
    if request.method != "POST":
        return _form(request, "sign_in")
    try:
        given = CodeForm(request.POST).checked()
        signed_in, _ = codes.sign_in_with_code(**origin_of(request), **given)
    except SecondFactorNeeded as needed:
        return to_second_step(request, needed, _next(request))
    except DomainError as error:
        return _form(request, "sign_in_code", error)
    remember(request, signed_in)
    return HttpResponseRedirect(_next(request))


@page("GET", "POST")
def enter_password(request: HttpRequest) -> HttpResponse:
    if request.method != "POST":
        return _form(request, "sign_in_password")
    try:
        given = PasswordForm(request.POST).checked()
        signed_in = passwords.sign_in_with_password(**origin_of(request), **given)
    except SecondFactorNeeded as needed:
        return to_second_step(request, needed, _next(request))
    except DomainError as error:
        return _form(request, "sign_in_password", error)
    remember(request, signed_in)
    return HttpResponseRedirect(_next(request))


@page("GET", "POST")
def second_step(request: HttpRequest) -> HttpResponse:
    if request.method != "POST":
        return _form(request, "sign_in_second_step")
    try:
        given, token = FactorForm(request.POST).checked(), request.session.get(CHALLENGE, "")
        signed_in = challenges.finish(challenge_token=token, **origin_of(request), **given)
    except DomainError as error:
        return _form(request, "sign_in_second_step", error)
    del request.session[CHALLENGE]
    remember(request, signed_in)
    return HttpResponseRedirect(_next(request))


@page("GET", "POST")
def use_passkey(request: HttpRequest) -> HttpResponse:
    if request.method != "POST":
        return _form(request, "sign_in_passkey")
    try:
        given = PasskeyForm(request.POST).checked() | origin_of(request)
        signed_in = passkeys.sign_in(site=site_of(request), for_admin=_for_admin(request), **given)
    except DomainError as error:
        return _form(request, "sign_in_passkey", error)
    remember(request, signed_in)
    return HttpResponseRedirect(_next(request))


@page("POST")
def sign_out(request: HttpRequest) -> HttpResponse:
    forget(request)
    return HttpResponseRedirect(_next(request))


def _form(request: HttpRequest, name: str, error: DomainError | None = None) -> HttpResponse:
    email = request.POST.get("email") or request.GET.get("email", "")
    context: dict[str, Any] = {
        "email": email,
        "next": _next(request),
        "may_sign_up": settings.SIGNUP == "open",
        "new_password": reverse("console:account-ChangePassword"),
        "for_admin": _for_admin(request),
        "no_passkeys": passkeys.why_not_at(site_of(request)),
        "passkey_options": lambda: passkeys.request_options(site_of(request)),
    }
    return show(request, name, error, **context)


def _for_admin(request: HttpRequest) -> bool:
    return "admin" in request.GET


def _next(request: HttpRequest) -> str:
    """Where to go afterwards, if that is on this server."""
    url = request.POST.get("next") or request.GET.get("next", "")
    is_local = url.startswith("/") and url_has_allowed_host_and_scheme(url, allowed_hosts=None)
    return url if is_local else reverse("admin:index" if _for_admin(request) else "console:home")
