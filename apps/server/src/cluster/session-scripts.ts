// A session is one Redis hash that holds its terms and its used nonces, so whatever drops the one drops the other.
// Every script takes the keys below, and then the prefix of a session's key and the session's id.

export const SESSION_KEYS = ['unproven', 'working', 'nonce-counts']

/**
 * A Redis that is restarted from a snapshot, or promoted from a replica, may hold a session without its latest
 * nonces. Either gives it a new replication id, so a session counts only under the id that it was made with.
 */
const PRELUDE = `
  local unproven, working, counts = KEYS[1], KEYS[2], KEYS[3]
  local prefix, id = ARGV[1], ARGV[2]
  local session = prefix .. id
  local info = redis.call('INFO', 'replication')
  local _, label = string.find(info, 'master_replid:', 1, true)
  local history = string.sub(info, label + 1, label + 40)
  local time = redis.call('TIME')
  local now = time[1] * 1000 + time[2] / 1000
  local function isAlive() return redis.call('HGET', session, 'history') == history end`

export const ADD = `${PRELUDE}
  local terms, maxUnproven, lifeMs = ARGV[3], tonumber(ARGV[4]), ARGV[5]
  redis.call('HSET', session, 'history', history, 'terms', terms)
  redis.call('PEXPIRE', session, lifeMs)
  redis.call('ZADD', unproven, now, id)
  redis.call('PEXPIRE', unproven, lifeMs)
  if redis.call('ZCARD', unproven) > maxUnproven then redis.call('UNLINK', prefix .. redis.call('ZPOPMIN', unproven)[1]) end`

export const READ_FIELD = `${PRELUDE}
  return isAlive() and redis.call('HGET', session, ARGV[3])`

export const CERTIFY = `${PRELUDE}
  if isAlive() then redis.call('HSET', session, 'certified', 1) end`

export const USE_NONCE = `${PRELUDE}
  local nonce, idleMs = ARGV[3], tonumber(ARGV[4])
  local maxRequests, maxSessions, maxNonces = tonumber(ARGV[5]), tonumber(ARGV[6]), tonumber(ARGV[7])
  if not isAlive() then return 'sessionEnded' end
  if redis.call('HSETNX', session, ':' .. nonce, 1) == 0 then return 'replayed' end

  local used = redis.call('HINCRBY', counts, id, 1)
  local total = redis.call('HINCRBY', counts, 'total', 1)
  if used == 1 then redis.call('ZREM', unproven, id) end
  redis.call('ZADD', working, now, id)
  for _, key in ipairs({ session, working, counts }) do redis.call('PEXPIRE', key, idleMs) end

  local function finish(ended)
    total = redis.call('HINCRBY', counts, 'total', 0 - (redis.call('HGET', counts, ended) or 0))
    redis.call('HDEL', counts, ended)
    redis.call('ZREM', working, ended)
    redis.call('UNLINK', prefix .. ended)
  end
  if used >= maxRequests then finish(id) end

  -- A request adds at most one session and one nonce, so ending two keeps within the bounds.
  for _ = 1, 2 do
    local idlest = redis.call('ZRANGE', working, 0, 0, 'WITHSCORES')
    if not idlest[1] then redis.call('UNLINK', counts) break end
    local crowded = total > maxNonces or (used == 1 and redis.call('ZCARD', working) > maxSessions)
    if not crowded and now - idlest[2] < idleMs then break end
    finish(idlest[1])
  end
  return 'accepted'`
