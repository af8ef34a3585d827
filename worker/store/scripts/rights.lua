-- Put first in every script. Redis does not roll back a script that is refused halfway, so none
-- starts unless the user has every right that survcdf needs.
do
  -- Each entry: the commands, what they act on, and an example of that.
  local RIGHTS = {
    {{'INFO', 'PING', 'TIME'}, ''},
    {{'BRPOP', 'LLEN', 'LPUSH'}, ' on the key survcdf', 'survcdf'},
    {{'PUBLISH', 'SUBSCRIBE'}, ' on the channel survcdf:ended', 'survcdf:ended'},
    {{'DEL', 'EXISTS', 'EXPIRE', 'GET', 'HDEL', 'HGET', 'HGETALL', 'HINCRBY', 'HINCRBYFLOAT',
      'HMGET', 'HSET', 'INCR', 'LINDEX', 'MGET', 'PERSIST', 'PTTL', 'RENAME', 'RPUSH', 'SET',
      'UNLINK', 'ZADD', 'ZCARD', 'ZINCRBY', 'ZRANGE', 'ZRANGEBYSCORE', 'ZREM', 'ZREVRANGEBYSCORE',
      'ZSCORE'}, ' on the keys survcdf:*', 'survcdf:any'},
  }
  -- Valkey checks the number of arguments too. Any other command takes one.
  local ARGUMENTS = {
    INFO = 0, PING = 0, TIME = 0, BRPOP = 2, EXPIRE = 2, HDEL = 2, HGET = 2, HMGET = 2, LINDEX = 2,
    LPUSH = 2, PUBLISH = 2, RENAME = 2, RPUSH = 2, SET = 2, ZREM = 2, ZSCORE = 2, HINCRBY = 3,
    HINCRBYFLOAT = 3, HSET = 3, ZADD = 3, ZINCRBY = 3, ZRANGE = 3, ZRANGEBYSCORE = 3,
    ZREVRANGEBYSCORE = 3,
  }
  local missing = {}
  for _, entry in ipairs(RIGHTS) do
    local refused, example = {}, {entry[3], entry[3], entry[3]}
    for _, command in ipairs(entry[1]) do
      local known, allowed =
        pcall(redis.acl_check_cmd, command, unpack(example, 1, ARGUMENTS[command] or 1))
      if not (known and allowed) then table.insert(refused, command) end
    end
    if #refused > 0 then table.insert(missing, table.concat(refused, ', ') .. entry[2]) end
  end
  if #missing > 0 then return redis.error_reply('RIGHTS ' .. table.concat(missing, '; ')) end
end

