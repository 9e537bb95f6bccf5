// The same rules as ../sqlite/outbox.ts.
import { OUTBOX_LIMITS } from "../outbox.ts";
import { script, type Script } from "./connection.ts";

const {
  queueWeight,
  totalWeight,
  reservedWeight,
  givesWayMs,
  keptEntries,
  guards: maxGuards,
} = OUTBOX_LIMITS;

/**
 * `entry` and `queue` are hashes. `pending`, `done` and `failed` hold a queue's ids by when they are due or ended,
 * `ready` the queues by their first due entry, `used` the queues by their last use, and `tag` ids by position.
 */
const outboxScript = (body: string): Script =>
  script(`
    local given = cjson.decode(ARGV[1])
    local function key(kind, name) return KEYS[1] .. ':' .. kind .. ':' .. (name or '') end
    local function field(id, name) return redis.call('HGET', key('entry', id), name) end

    local function updateReady(queue)
      local first = redis.call('ZRANGE', key('pending', queue), 0, 0, 'WITHSCORES')[2]
      if first then redis.call('ZADD', key('ready'), first, queue) else redis.call('ZREM', key('ready'), queue) end
    end

    local function addWeight(queue, weight)
      redis.call('HINCRBY', key('queue', queue), 'weight', whole(weight))
      redis.call('HINCRBY', key('totals'), 'weight', whole(weight))
    end

    local function takeRoom(queue, weight)
      local own = tonumber(redis.call('HGET', key('queue', queue), 'weight') or 0)
      local total = tonumber(redis.call('HGET', key('totals'), 'weight') or 0)
      if own + weight > (total + weight > ${totalWeight} and ${reservedWeight} or ${queueWeight}) then return false end
      addWeight(queue, weight)
      return true
    end

    local function leaveState(id, queue)
      local state = field(id, 'state')
      if not state then return end
      redis.call('ZREM', key(state, queue), id)
      redis.call('ZREM', key('tag', 'state:' .. state), id)
    end

    local function move(id, queue, state, at, claim)
      leaveState(id, queue)
      redis.call('HSET', key('entry', id), 'state', state, 'at', whole(at), 'claim', claim)
      redis.call('ZADD', key(state, queue), whole(at), id)
      redis.call('ZADD', key('tag', 'state:' .. state), field(id, 'position'), id)
      updateReady(queue)
    end

    local function remove(id, queue)
      leaveState(id, queue)
      for _, tag in ipairs(cjson.decode(field(id, 'tags'))) do redis.call('ZREM', key('tag', tag), id) end
      redis.call('DEL', key('entry', id))
    end

    local function row(id)
      return { id, unpack(redis.call('HMGET', key('entry', id), 'queue', 'position', 'state', 'value', 'note', 'at')) }
    end
    ${body}`);

export const ADD = outboxScript(`
  local queue, results, dropped, isUsed = given.queue, {}, given.dropped, given.dropped > 0
  local guards = key('guards', queue)
  redis.call('ZREMRANGEBYSCORE', guards, '-inf', whole(now))

  local function swapRoom(weight)
    local last = redis.call('ZREVRANGEBYSCORE', key('pending', queue), '+inf', whole(now + ${givesWayMs}), 'LIMIT', 0, 1)[1]
    if not last or field(last, 'claim') ~= '' or tonumber(field(last, 'weight')) < weight then return false end
    addWeight(queue, weight - tonumber(field(last, 'weight')))
    remove(last, queue)
    return true
  end

  local function take(offer)
    if offer.entry and field(offer.entry.id, 'queue') then return 'taken' end
    for _, guard in ipairs(offer.guards) do
      if redis.call('ZSCORE', guards, guard.name) then return 'guarded' end
    end
    local entry, result = offer.entry, 'taken'
    if entry then
      isUsed = true
      if not takeRoom(queue, entry.weight) then
        dropped, result = dropped + 1, 'swapped'
        if not swapRoom(entry.weight) then return 'full' end
      end
      local position = whole(redis.call('HINCRBY', key('totals'), 'position', 1))
      local tags = { 'all', 'queue:' .. queue }
      for _, tag in ipairs(entry.tags) do table.insert(tags, 'own:' .. tag) end
      for _, tag in ipairs(tags) do redis.call('ZADD', key('tag', tag), position, entry.id) end
      redis.call('HSET', key('entry', entry.id), 'queue', queue, 'position', position, 'value', entry.value,
        'note', '', 'weight', whole(entry.weight), 'tags', cjson.encode(tags))
      move(entry.id, queue, 'pending', now, '')
    end
    for _, guard in ipairs(offer.guards) do redis.call('ZADD', guards, whole(math.ceil(now + guard.ms)), guard.name) end
    return result
  end

  for index, offer in ipairs(given.offers) do results[index] = take(offer) end
  redis.call('ZREMRANGEBYRANK', guards, 0, ${-maxGuards - 1})
  local lastEnd = redis.call('ZRANGE', guards, -1, -1, 'WITHSCORES')[2]
  if lastEnd then redis.call('PEXPIREAT', guards, whole(tonumber(lastEnd))) end
  if isUsed then
    redis.call('HSET', key('queue', queue), 'label', given.label)
    redis.call('HINCRBY', key('queue', queue), 'dropped', whole(dropped))
    redis.call('ZADD', key('used'), whole(now), queue)
  end
  return results
`);

export const CLAIM = outboxScript(`
  local rows = {}
  for _, queue in ipairs(redis.call('ZRANGEBYSCORE', key('ready'), '-inf', whole(now))) do
    local count = math.max(0, math.min(given.perQueue - (given.busy[queue] or 0), given.limit - #rows))
    for _, id in ipairs(redis.call('ZRANGEBYSCORE', key('pending', queue), '-inf', whole(now), 'LIMIT', 0, count)) do
      move(id, queue, 'pending', now + given.leaseMs, given.token)
      table.insert(rows, row(id))
    end
  end
  return rows
`);

export const SETTLE = outboxScript(`
  local id, state = given.id, given.state
  if field(id, 'claim') ~= given.token then return end
  local queue = field(id, 'queue')
  redis.call('HSET', key('entry', id), 'note', given.note)
  if given.news ~= '' then redis.call('HSET', key('queue', queue), 'news', given.news) end
  redis.call('ZADD', key('used'), whole(now), queue)
  move(id, queue, state, state == 'pending' and math.ceil(now + given.retryInMs) or now, '')
  if state == 'pending' then return end
  addWeight(queue, 0 - tonumber(field(id, 'weight')))
  for _, old in ipairs(redis.call('ZRANGE', key(state, queue), 0, ${-keptEntries - 1})) do remove(old, queue) end
`);

export const REQUEUE = outboxScript(`
  local id, queue = given, field(given, 'queue')
  if not queue then return 'missing' end
  if field(id, 'claim') ~= '' and tonumber(field(id, 'at')) > now then return 'claimed' end
  if field(id, 'state') ~= 'pending' and not takeRoom(queue, tonumber(field(id, 'weight'))) then return 'full' end
  move(id, queue, 'pending', now, '')
  return 'queued'
`);

export const GET = outboxScript("return field(given, 'queue') and row(given)");

export const LIST = outboxScript(`
  local rarest, rows = 'all', {}
  for _, tag in ipairs(given.tags) do
    if redis.call('ZCARD', key('tag', tag)) < redis.call('ZCARD', key('tag', rarest)) then rarest = tag end
  end
  local from = given.before and '(' .. whole(given.before) or '+inf'
  repeat
    local found = redis.call('ZREVRANGEBYSCORE', key('tag', rarest), from, '-inf', 'WITHSCORES', 'LIMIT', 0, 200)
    for index = 1, #found, 2 do
      local id, fits = found[index], #rows < given.limit
      for _, tag in ipairs(given.tags) do fits = fits and redis.call('ZSCORE', key('tag', tag), id) end
      if fits then table.insert(rows, row(id)) end
      from = '(' .. found[index + 1]
    end
  until #found == 0 or #rows >= given.limit
  return rows
`);

export const QUEUES = outboxScript(`
  local rows = {}
  for index, queue in ipairs(redis.call('ZRANGE', key('used'), 0, -1)) do
    local function count(state) return redis.call('ZCARD', key(state, queue)) end
    rows[index] = { queue, count('pending'), count('done'), count('failed'),
      unpack(redis.call('HMGET', key('queue', queue), 'dropped', 'label', 'news')) }
  end
  return rows
`);

export const SWEEP = outboxScript(`
  local left, before = 1000, whole(now - given)
  for _, queue in ipairs(redis.call('ZRANGE', key('used'), 0, -1)) do
    for _, state in ipairs({ 'done', 'failed' }) do
      for _, id in ipairs(redis.call('ZRANGEBYSCORE', key(state, queue), '-inf', before, 'LIMIT', 0, left)) do
        remove(id, queue)
        left = left - 1
      end
    end
  end
  for _, queue in ipairs(redis.call('ZRANGEBYSCORE', key('used'), '-inf', before)) do
    if redis.call('EXISTS', key('tag', 'queue:' .. queue)) == 0 then
      redis.call('DEL', key('queue', queue))
      redis.call('ZREM', key('used'), queue)
    end
  end
`);
