-- KEYS: the shard's head, then the tables that the steps name.
-- ARGV: owner token, previous commit number, previous offset, offset, note, then
-- for each step: command, index into KEYS, its arguments as MessagePack strings.
local head = redis.call('HMGET', KEYS[1], 'owner', 'commit', 'offset')
local commit = tonumber(ARGV[2]) + 1

-- A retry after a lost reply finds its own work done.
if head[1] == ARGV[1] and tonumber(head[2]) == commit then return 'done' end
if head[1] ~= ARGV[1] then return 'fenced' end
if head[2] ~= ARGV[2] or head[3] ~= ARGV[3] then return 'fenced' end
if redis.call('HLEN', KEYS[1]) > 4 then return 'fenced' end

-- The embedded store has no cmsgpack.
local msgpack = rawget(_G, 'cmsgpack')
local split = msgpack and msgpack.unpack or function(packed)
  local strings, at = {}, 1
  while at <= #packed do
    local a, b, c, d = string.byte(packed, at + 1, at + 4)
    local after = at + 5 + ((a * 256 + b) * 256 + c) * 256 + d
    strings[#strings + 1], at = string.sub(packed, at + 5, after - 1), after
  end
  return unpack(strings)
end

-- The mark stays if Redis replays only part of this from a torn append-only file.
-- It is also the first write, at which alone Redis checks its memory limit, so
-- a full Redis refuses all of the commit and never a part.
local number, mark = string.format('%d', commit), 'unfinished:' .. ARGV[1]
redis.call('HSET', KEYS[1], mark, number)
for at = 6, #ARGV, 3 do
  redis.call(ARGV[at], KEYS[tonumber(ARGV[at + 1])], split(ARGV[at + 2]))
  -- Lua is slow among many strings, and would keep these until the heap has doubled.
  if msgpack and #ARGV[at + 2] > 16384 then collectgarbage() end
end
redis.call('HSET', KEYS[1], 'commit', number, 'offset', ARGV[4], 'note', ARGV[5])
redis.call('HDEL', KEYS[1], mark)
return 'done'
