import { OpenPanel } from "@openpanel/sdk";

const [apiUrl, clientId, clientSecret] = process.argv.slice(2);
const sdk = new OpenPanel({ apiUrl, clientId, clientSecret });
await sdk.identify({ profileId: "u1", firstName: "Test", properties: { plan: "pro" } });
await sdk.increment({ profileId: "u1", property: "visits", value: 5 });
await sdk.decrement({ profileId: "u1", property: "visits" });
await sdk.track("screen_view", { __path: "/" + "p".repeat(500), groups: ["acme"] });
