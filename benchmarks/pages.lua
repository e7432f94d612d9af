-- For wrk: pages of the results at its address, each with one of four filters, four orders and ten offsets.

local filters = { "risk_level=medium", "risk_level=high&risk_level=medium_high", "component_type=PIPE", "q=crude" }
local sorts = { "-pof_per_year", "tag", "unit,-risk_m2_per_year", "-consequence_area_m2" }

local function any(choices)
  return choices[math.random(#choices)]
end

function request()
  local query = string.format("%s&sort=%s&offset=%d", any(filters), any(sorts), 100 * math.random(0, 9))
  return wrk.format("GET", wrk.path .. "?" .. query)
end

function done(summary, latency)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  local form = '{"requests": %d, "failed": %d, "median_ms": %f, "p95_ms": %f}'
  print(form:format(summary.requests, failed, latency:percentile(50) / 1000, latency:percentile(95) / 1000))
end
