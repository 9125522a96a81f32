from django.urls import include, path
from drf_spectacular.views import SpectacularJSONAPIView

from owlproj.admin import site

urlpatterns = [
    path("", include("owlproj.pages.urls")),
    path("admin/", site.urls),
    path("openapi.json", SpectacularJSONAPIView.as_view(), name="openapi"),
    path("", include("owlproj.api.urls")),
]
