"""The Lua scripts that write and read one partition's keys, each in one atomic step.

A partition has the hashes `stamp`, `days` and `routes`. The stamp says whose they are, which journal offset they
reflect, which server took the write, and how many fields the other two have. A stamp of format 1 names no deployment,
generation or server. A fourth hash, `disputed`, exists only while an owner finds another journal's keys in its place.
"""

from enum import IntEnum


class Outcome(IntEnum):
    WRITTEN = 0
    """Or, of a read or a trial, that nothing is in its way."""
    BEHIND = 1
    """Redis does not hold what the write builds on: it was emptied, restarted or rolled back, or it evicted a key."""
    AHEAD = 2
    """A later owner has written."""
    OTHER_DEPLOYMENT = 3
    OTHER_HISTORY = 4
    """The keys reflect another journal, and may be its last copy."""
    FULL = 5


def keys_of(prefix: str, partition: int) -> list[str]:
    """They share a hash tag, as keys of one script must. Users' ids are only ever fields."""
    return [f"{{{prefix}:{partition}}}:{name}" for name in ("stamp", "days", "routes", "disputed")]


DAYS, ROUTES = 2, 3
"""Their places among the keys, counted from 1 as in Lua."""
WHOLE, TRIAL = "whole", "trial"

_CONSTANTS = {outcome.name: outcome.value for outcome in Outcome} | {"WHOLE": repr(WHOLE), "TRIAL": repr(TRIAL)}

_START = """
local stamp, disputed = KEYS[1], KEYS[4]

-- Each version words a script's errors in its own way, and most do not say which command was refused.
local function checked(command, reply)
  if type(reply) ~= 'table' or not reply.err then return reply end
  if string.find(reply.err, 'executing the script') or string.find(reply.err, 'ACL failure') then
    error("NOPERM this user may not run the '" .. string.lower(command) .. "' command", 0)
  end
  error(string.match(reply.err, 'READONLY .*') or reply.err, 0)
end
local function call(command, ...) return checked(command, redis.pcall(command, ...)) end

-- Empty where INFO is not allowed.
local info = redis.pcall('INFO', 'server')
local server = type(info) == 'string' and string.match(info, 'run_id:(%x+)') or ''

local held = {}
local names = {'deployment', 'history', 'generation', 'offset', 'server', 'days', 'routes'}
for i, value in ipairs(call('HMGET', stamp, unpack(names))) do held[names[i]] = value end
if held.deployment and held.deployment ~= ARGV[1] then return {OTHER_DEPLOYMENT} end

local function is_whole(index) return tonumber(index == 2 and held.days or held.routes) == call('HLEN', KEYS[index]) end
"""


def _script(body: str) -> str:
    constants = "".join(f"local {name} = {value}\n" for name, value in _CONSTANTS.items())
    guarded = f"local ran, reply = pcall(function(){_START}{body}end)\n"
    return f"{constants}{guarded}return ran and reply or redis.error_reply(reply)"


# Compare and set. Sending one write twice does no harm, as a client that lost the reply may do.
# ARGV: deployment, history, generation, the expected offset or WHOLE or TRIAL, offset, lifetime, then triples of key
# index, field and value ('' to delete).
WRITE = _script("""
local deployment, history, generation, expected, offset, lifetime = unpack(ARGV, 1, 6)
local replaces = expected == WHOLE or expected == TRIAL
local supersedes = replaces and tonumber(generation) > tonumber(held.generation or 0)
local ours = held.history == history and not supersedes

if held.history and not ours and not supersedes then
  if not replaces then return {BEHIND} end
  redis.pcall('HSET', disputed, deployment, held.history)
  call('EXPIRE', disputed, lifetime)
  return {OTHER_HISTORY}
end
if ours and tonumber(held.offset) > tonumber(offset) then return {AHEAD} end

-- Readers serve nothing under a stamp that lacks this count. A full Redis still deletes.
local function withdraw() call('HDEL', stamp, 'routes') end

local fits = ours and (held.offset == expected or held.offset == offset) and is_whole(2) and is_whole(3)
if not replaces and not fits then return {BEHIND} end

local changes = replaces or #ARGV > 6 or held.offset ~= offset or held.server ~= server
if changes then
  -- A rehearsal: Redis holds only a script's first write to its memory limit, and undoes nothing if a right is missing.
  local reply = redis.pcall('HSET', disputed, '-', '')
  local full = type(reply) == 'table' and string.find(reply.err, 'OOM')
  local expiring = redis.pcall('EXPIRE', disputed, lifetime)
  if full or (expected == TRIAL and not fits) then withdraw() end
  if full then return {FULL} end
  checked('HSET', reply)
  call('HDEL', disputed, '-')
  checked('EXPIRE', expiring)
  call('HLEN', disputed)
end
call('DEL', disputed)
if expected == TRIAL then return {WRITTEN} end

if replaces then call('DEL', unpack(KEYS)) end
for i = 7, #ARGV, 3 do
  local key, name, value = KEYS[tonumber(ARGV[i])], ARGV[i + 1], ARGV[i + 2]
  if value == '' then call('HDEL', key, name) else call('HSET', key, name, value) end
end
if changes then
  call('HSET', stamp, 'deployment', deployment, 'history', history, 'generation', generation, 'offset', offset,
    'server', server, 'days', call('HLEN', KEYS[2]), 'routes', call('HLEN', KEYS[3]))
end
for i = 1, 3 do call('EXPIRE', KEYS[i], lifetime) end
return {WRITTEN}
""")

# ARGV: deployment, key index, then the fields to read. With no field, it lists the fields.
READ = _script("""
-- This deletes nothing. It fails on a replica, and wherever else the owner's writes are refused too.
call('HDEL', stamp, '-')
if held.history and call('HGET', disputed, ARGV[1]) == held.history then return {OTHER_HISTORY} end

-- After a failover or a restart the last writes may be missing, until an owner has written to this server.
local moved = held.server and held.server ~= '' and server ~= '' and held.server ~= server
local index = tonumber(ARGV[2])
if moved or not held.routes or not is_whole(index) then return {BEHIND} end
if #ARGV == 2 then return {WRITTEN, call('HKEYS', KEYS[index])} end
return {WRITTEN, call('HMGET', KEYS[index], unpack(ARGV, 3))}
""")
