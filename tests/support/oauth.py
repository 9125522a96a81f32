from urllib.parse import parse_qs, urlencode, urlsplit

from tests.support.api import Api


def authorize_url(client, **query):
    return "/oauth/authorize?" + urlencode(
        {"response_type": "code", "client_id": client.client_id, **query}
    )


def query_of(url):
    return {name: values[0] for name, values in parse_qs(urlsplit(url).query).items()}


def authorization_code(api, client, **query):
    return query_of(api.get(authorize_url(client, **query))["redirect_url"])["code"]


def token_request(client, expect=200, **body):
    credentials = {"client_id": client.client_id, "client_secret": "the-client-secret"}
    return Api().post("/oauth/token", credentials | body, expect)


def oauth_tokens(api, client, **query):
    code = authorization_code(api, client, **query)
    return token_request(client, grant_type="authorization_code", code=code)
