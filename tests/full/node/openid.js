// Signs in, and out, with openid-client. The cookie is that of a browser that has given consent.
import assert from "node:assert/strict";
import * as client from "openid-client";

const [issuer, cookie, back, id, secret] = process.argv.slice(2);
const config = await client.discovery(
  new URL(issuer), id, undefined, secret ? client.ClientSecretBasic(secret) : client.None(),
  { execute: [client.allowInsecureRequests, client.enableNonRepudiationChecks] },
);
const visit = async (url) =>
  new URL((await fetch(url, { headers: { cookie }, redirect: "manual" })).headers.get("location"));

async function signIn(extra) {
  const [pkceCodeVerifier, state, nonce] = [0, 1, 2].map(client.randomPKCECodeVerifier);
  const url = client.buildAuthorizationUrl(config, {
    redirect_uri: back, scope: "openid email offline_access", state, nonce, max_age: 600, ...extra,
    code_challenge: await client.calculatePKCECodeChallenge(pkceCodeVerifier),
    code_challenge_method: "S256",
  });
  const checks = { pkceCodeVerifier, expectedState: state, expectedNonce: nonce, maxAge: 600 };
  return client.authorizationCodeGrant(config, await visit(url), checks);
}

const first = await signIn();
const { sub, auth_time } = first.claims();
const second = await client.refreshTokenGrant(config, first.refresh_token);
assert.equal(second.claims().auth_time, auth_time);
const user = await client.fetchUserInfo(config, second.access_token, sub);
if (secret) assert.equal((await client.tokenIntrospection(config, second.access_token)).sub, sub);
await client.tokenRevocation(config, second.refresh_token);
await assert.rejects(client.refreshTokenGrant(config, second.refresh_token), { error: "invalid_grant" });
await assert.rejects(
  client.fetchUserInfo(config, second.access_token, sub),
  (error) => error.cause[0].parameters.error === "invalid_token",
);

const { id_token } = await signIn({ prompt: "none" });
const out = { id_token_hint: id_token, post_logout_redirect_uri: back, state: "bye" };
assert.equal((await visit(client.buildEndSessionUrl(config, out))).href, `${back}?state=bye`);
await assert.rejects(signIn({ prompt: "none" }), { error: "login_required" });
console.log(user.email);
