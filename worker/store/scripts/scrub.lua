-- In `erasure`, `due` says that something was deleted since the last rewrite was asked for.
-- `server` and `rewrites` mark that request, and stay until a later rewrite is seen to have
-- succeeded. `failure` and `failures` tell of attempts that have failed since.

local LONGEST_RETRY = 300000
local erasure = key('erasure')
if not args.enabled then
  call('DEL', erasure)
  return 'clean'
end

local due, server, rewrites = unpack(call('HMGET', erasure, 'due', 'server', 'rewrites'))
local ended = server == args.server and args.rewrites > tonumber(rewrites)
local succeeded = ended and not args.failure
if succeeded then
  call('HDEL', erasure, 'server', 'rewrites', 'failure', 'failures')
  server = false
end

-- The rest concerns this server's file alone, and must work while its disk is full.
redis.set_repl(redis.REPL_NONE)
local function rest(length) call('SET', key('resting'), length, 'PX', length) end
if succeeded then
  rest(args.rest)
elseif ended or args.refused then
  call('HSET', erasure, 'server', args.server, 'rewrites', args.rewrites, 'failure', args.failure)
  rest(math.min(LONGEST_RETRY, args.rest * 2 ^ (call('HINCRBY', erasure, 'failures', 1) - 1)))
  return 'failed'
end
if not (due or server) then return 'clean' end

local resting = is_pending(now + call('PTTL', key('resting')), call('GET', key('resting')) or 0)
if not args.hurry and (resting or (not server and is_pending(due, ERASURE_DELAY))) then
  return 'wait'
end
call('HSET', erasure, 'server', args.server, 'rewrites', args.rewrites)
call('HDEL', erasure, 'due')
rest(args.rest)
return 'rewrite'
