-- The arguments are whole HTTP requests, which are sent in turn.
function init(requests)
  if #requests == 1 then
    wrk.format = function() return requests[1] end
    return
  end
  local count = 0
  request = function()
    count = count + 1
    return requests[count % #requests + 1]
  end
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format(
    '{"requests":%d,"microseconds":%d,"failed":%d,"p50":%d,"p99":%d}\n',
    summary.requests,
    summary.duration,
    errors.connect + errors.read + errors.write + errors.status + errors.timeout,
    latency:percentile(50),
    latency:percentile(99)
  ))
end
