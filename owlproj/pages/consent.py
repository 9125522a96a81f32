from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse

from core.errors import Forbidden
from owlproj.pages.visitors import page, show, visitor
from projects.authorization import Authorization, Declined
from projects.oauth import project_for


@page("GET", "POST")
def authorize(request: HttpRequest) -> HttpResponse:
    try:
        return _authorize(request, Authorization(request))
    except Declined as declined:
        return HttpResponseRedirect(declined.url)


def _authorize(request: HttpRequest, authorization: Authorization) -> HttpResponse:
    user = visitor(request)
    query = request.GET.copy()
    wants_fresh_sign_in = "login" in " ".join(query.pop("prompt", ())).split()
    here = f"{request.path}?{query.urlencode()}"
    if user is None or wants_fresh_sign_in:
        return HttpResponseRedirect(reverse("sign-in", query={"next": here}))
    try:
        project = project_for(user, authorization.client)
    except Forbidden as error:
        return show(request, "not_a_member", error, client=authorization.client, here=here)
    if request.method == "POST":
        return HttpResponseRedirect(authorization.grant(user, allow="allow" in request.POST))
    return show(request, "consent", authorization=authorization, project=project, here=here)
