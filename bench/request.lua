-- wrk script. Arguments: a credential, a body, and a prefix that makes this run's ids its own.
local body, prefix, fixed
local count = 0

local function fresh()
  count = count + 1
  return string.format("%s%06x", prefix, count)
end

function init(args)
  body, prefix = args[2], args[3]
  if args[1] ~= "" then wrk.headers["Authorization"] = "Bearer " .. args[1] end
  if body ~= "" then
    wrk.method, wrk.body = "POST", body
    wrk.headers["Content-Type"] = "application/json"
  end
  if not body:find("@") then fixed = wrk.format() end
end

function request()
  return fixed or wrk.format(nil, nil, nil, (body:gsub("@", fresh)))
end

function done(summary, latency)
  local e = summary.errors
  io.write(string.format("RESULT %f %f %f %d\n", summary.requests / summary.duration * 1e6,
    latency:percentile(50) / 1000, latency:percentile(99) / 1000,
    e.connect + e.read + e.write + e.status + e.timeout))
end
