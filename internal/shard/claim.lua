-- KEYS: the shard's head. ARGV: the new owner's token.
-- Returns the last commit, or nothing if a recent one was applied only in part.
local commits = tonumber(redis.call('HGET', KEYS[1], 'commit') or 0)
local fields = redis.call('HGETALL', KEYS[1])
for at = 1, #fields, 2 do
  if string.sub(fields[at], 1, 11) == 'unfinished:' then
    -- Commits write whole values. After this many, which take over half an hour,
    -- the same records have been read again and all that the half wrote is replaced.
    if commits < tonumber(fields[at + 1]) + 1000 then return {} end
    redis.call('HDEL', KEYS[1], fields[at])
  end
end
redis.call('HSET', KEYS[1], 'owner', ARGV[1])
redis.call('HSETNX', KEYS[1], 'commit', '0')
redis.call('HSETNX', KEYS[1], 'offset', '0')
redis.call('HSETNX', KEYS[1], 'note', '')
return redis.call('HMGET', KEYS[1], 'commit', 'offset', 'note')
