-- KEYS: the shard's head, then the tables that the steps name.
-- ARGV: owner token, previous commit number, previous offset, offset, note, then
-- for each step: command, index into KEYS, number of arguments, the arguments.
local head = redis.call('HMGET', KEYS[1], 'owner', 'commit', 'offset')
local commit = tonumber(ARGV[2]) + 1

-- A retry after a lost reply finds its own work done.
if head[1] == ARGV[1] and tonumber(head[2]) == commit then return 'done' end
if head[1] ~= ARGV[1] then return 'fenced' end
if head[2] ~= ARGV[2] or head[3] ~= ARGV[3] then return 'fenced' end

-- Redis checks its memory limit at a script's first growing write only. With
-- that write first, a full Redis refuses all of the commit and never a part.
redis.call('HSET', KEYS[1], 'commit', string.format('%d', commit), 'offset', ARGV[4], 'note', ARGV[5])
local at = 6
while at <= #ARGV do
  local last = at + 2 + tonumber(ARGV[at + 2])
  redis.call(ARGV[at], KEYS[tonumber(ARGV[at + 1])], unpack(ARGV, at + 3, last))
  at = last + 1
end
return 'done'
