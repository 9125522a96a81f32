// Sending a form that has a data-passkey field first asks the browser to make or use a passkey.

const toBytes = (text) => Uint8Array.from(atob(text.replace(/-/g, "+").replace(/_/g, "/")), (c) => c.charCodeAt(0));
const toText = (bytes) => btoa(String.fromCharCode(...new Uint8Array(bytes))).replace(/\+/g, "-").replace(/\//g, "_").replace(/=/g, "");

async function ask({ passkey, options }) {
  const publicKey = JSON.parse(options);
  publicKey.challenge = toBytes(publicKey.challenge);
  for (const each of [publicKey.user ?? [], publicKey.excludeCredentials ?? []].flat()) each.id = toBytes(each.id);
  const { id, type, response } = await navigator.credentials[passkey]({ publicKey });
  const parts = ["clientDataJSON", "attestationObject", "authenticatorData", "signature"];
  const given = parts.filter((name) => response[name]).map((name) => [name, toText(response[name])]);
  return JSON.stringify({ id, rawId: id, type, response: Object.fromEntries(given) });
}

for (const field of document.querySelectorAll("[data-passkey]")) {
  const problem = Object.assign(document.createElement("p"), { className: "problem", role: "alert", hidden: true });
  field.form.append(problem);
  if (window.PublicKeyCredential) field.form.hidden = false;
  field.form.addEventListener("submit", async (event) => {
    event.preventDefault();
    try {
      field.value = await ask(field.dataset);
      field.form.submit();
    } catch (error) {
      const isKnown = error.name === "InvalidStateError";
      problem.textContent = isKnown ? "This device has a passkey for you already." : "No passkey was given. You can try again.";
      problem.hidden = false;
    }
  });
}
