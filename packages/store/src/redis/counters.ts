// The same arithmetic as ../sqlite/counter-rules.ts, where it is explained.
import {
  LEASE_FLOOR,
  LEASE_SHARE,
  type AlarmReport,
  type Counters,
  type Draw,
  type Drawn,
  type Hit,
  type HitResult,
} from "../store.ts";
import { script, type Connection } from "./connection.ts";
import { counterKey } from "./keys.ts";

const DRAW = script(`
  local draw = cjson.decode(ARGV[1])
  local limit, period, need, lease, isBucket = draw.limit, draw.periodMs, draw.need, draw.lease, draw.kind == 'bucket'
  local stored = redis.call('GET', KEYS[1])
  local state = stored and cjson.decode(stored)
  if state and not isBucket and period > 0 and now >= state.epoch + period then state = nil end
  if not state and need == 0 then return { 0, '0', -1, 0, 0 } end
  state = state or { epoch = now, at = now, used = 0, leases = {} }

  local function leasedUnits()
    local sum = 0
    for _, held in pairs(state.leases) do sum = sum + held[1] end
    return sum
  end

  if isBucket then
    state.used = math.max(leasedUnits(), state.used - math.max(0, now - state.at) * limit / period)
  end
  state.at = now
  if lease and lease.epoch == state.epoch and (not isBucket or state.leases[lease.holder]) then
    state.used = math.max(0, state.used - lease.giveBack)
  end
  for holder, held in pairs(state.leases) do
    if held[2] <= now or (lease and holder == lease.holder) then state.leases[holder] = nil end
  end
  local leasedByOthers = leasedUnits()
  local available = math.max(0, math.floor(math.max(1, limit) - state.used + 1e-9))
  local needed = math.min(need, available)
  local spare = available - needed
  local extra = lease and spare >= ${LEASE_FLOOR} and math.min(lease.extra, math.floor(spare / ${LEASE_SHARE})) or 0
  if extra > 0 then state.leases[lease.holder] = { extra, now + lease.ttlMs } end
  state.used = state.used + needed + extra
  local resetIn = math.ceil(isBucket and state.used * period / limit or period > 0 and state.epoch + period - now or -1)
  if need > 0 or lease then
    redis.call('SET', KEYS[1], cjson.encode(state))
    if resetIn >= 0 then redis.call('PEXPIRE', KEYS[1], whole(resetIn + (lease and lease.ttlMs or 0) + 1)) end
  end
  return { needed + extra, tostring(state.used), resetIn, leasedByOthers, state.epoch }
`);

const HIT = script(`
  local hit, log = cjson.decode(ARGV[1]), KEYS[1] .. ':hits'
  local limit, period, smoothing = hit.limit, hit.periodMs, hit.smoothing
  local stored = redis.call('GET', KEYS[1])
  local state = stored and cjson.decode(stored) or { blockedUntil = 0, allowance = 0, nextChangeAt = 0 }
  if now < state.blockedUntil then return { 0, tostring(state.allowance), 0, state.blockedUntil - now } end

  while (tonumber(redis.call('LINDEX', log, 0)) or now) <= now - period do redis.call('LPOP', log) end
  local recent, before = redis.call('LLEN', log), state.allowance
  if not smoothing then state.allowance = limit
  elseif before == 0 then state.allowance = smoothing.threshold
  elseif now >= state.nextChangeAt then
    local step, margin = smoothing.step, smoothing.trigger * smoothing.step
    if recent >= before - margin then state.allowance = before + step
    elseif recent <= before - step - margin then state.allowance = math.max(smoothing.threshold, before - step) end
  end
  state.allowance = math.min(state.allowance, limit)
  if smoothing and state.allowance ~= before then state.nextChangeAt = now + smoothing.delayMs end
  local smoothed = smoothing and before > 0 and state.allowance ~= before and (state.allowance > before and 'up' or 'down')

  local admitted, allowance = recent < state.allowance, math.ceil(state.allowance)
  redis.call('RPUSH', log, whole(now))
  redis.call('LTRIM', log, whole(-math.ceil(limit)), -1)
  local remaining = math.max(0, allowance - recent - 1)
  local retryIn = remaining > 0 and 0 or (tonumber(redis.call('LINDEX', log, whole(-allowance))) or now) + period - now
  if not admitted and hit.coolDown then state.blockedUntil, retryIn = now + period, period end
  local ttl = whole(math.ceil(period + (smoothing and 2 * smoothing.delayMs or 0)))
  redis.call('SET', KEYS[1], cjson.encode(state), 'PX', ttl)
  redis.call('PEXPIRE', log, ttl)
  return { admitted and 1 or 0, tostring(state.allowance), remaining, retryIn, smoothed }
`);

const ALARM = script(`
  local report, stored, lastEnd = cjson.decode(ARGV[1]), redis.call('GET', KEYS[1]), nil
  local complaints = stored and cjson.decode(stored) or {}
  complaints[report.watcher] = math.ceil(now + report.standsMs)
  for watcher, endsAt in pairs(complaints) do
    if endsAt <= now then complaints[watcher] = nil else lastEnd = math.max(lastEnd or 0, endsAt) end
  end
  if lastEnd then redis.call('SET', KEYS[1], cjson.encode(complaints), 'PX', whole(lastEnd - now + report.lingersMs))
  else redis.call('DEL', KEYS[1]) end
  return (not stored) ~= (not lastEnd) and 1 or 0
`);

export class RedisCounters implements Counters {
  readonly #redis: Connection;

  constructor(redis: Connection) {
    this.#redis = redis;
  }

  async draw(name: string, draw: Draw): Promise<Drawn> {
    const [granted, used, resetInMs, leasedByOthers, epoch] = await this.#redis.run<
      [number, string, number, number, number]
    >(DRAW, counterKey(name), JSON.stringify(draw));
    return { granted, used: Number(used), resetInMs, leasedByOthers, epoch };
  }

  async hit(name: string, hit: Hit): Promise<HitResult> {
    const [admitted, allowance, remaining, retryInMs, smoothed] = await this.#redis.run<
      [number, string, number, number, (HitResult["smoothed"] | null)?]
    >(HIT, counterKey(name), JSON.stringify(hit));
    return {
      admitted: admitted === 1,
      allowance: Number(allowance),
      remaining,
      retryInMs,
      smoothed: smoothed ?? undefined,
    };
  }

  async alarm(name: string, report: AlarmReport): Promise<boolean> {
    return (await this.#redis.run<number>(ALARM, counterKey(name), JSON.stringify(report))) === 1;
  }

  async reset(name: string): Promise<void> {
    const key = counterKey(name);
    await this.#redis.call(() => this.#redis.client.del(key, `${key}:hits`));
  }
}
