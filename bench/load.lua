-- wrk script. Arguments: a JSON body (empty for GET), then the paths to ask for in turn.
local requests, turn = {}, 0

function init(args)
  local body = args[1] ~= '' and args[1] or nil
  local headers = body and { ['Content-Type'] = 'application/json' } or {}
  for at = 2, #args do
    requests[at - 1] = wrk.format(body and 'POST' or 'GET', args[at], headers, body)
  end
end

function request()
  turn = turn % #requests + 1
  return requests[turn]
end

function done(summary, latency)
  local e = summary.errors
  local failures = e.connect + e.read + e.write + e.status
  io.write(string.format('{"requests":%d,"failures":%d,"p99":%f}\n', summary.requests, failures, latency:percentile(99) / 1000))
end
