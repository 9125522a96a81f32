from django.urls import include, path

from owlproj.admin import site
from owlproj.api.schema import openapi_view
from owlproj.brand import logo_view

urlpatterns = [
    path("", include("owlproj.pages.urls")),
    path("admin/", site.urls),
    path("logo", logo_view),
    path("openapi.json", openapi_view, name="openapi"),
    path("", include("owlproj.api.urls")),
]
