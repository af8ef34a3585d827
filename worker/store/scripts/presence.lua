-- Returns how many worker processes are present, and whether some are expected.

redis.set_repl(redis.REPL_NONE) -- not worth a write to disk
if args.expect then call('SET', key('starting'), 1, 'PX', args.expect) end
if args.worker then
  call('HSET', key('workers'), args.worker, cjson.encode({args.processes, now + args.lasts}))
  call('DEL', key('starting'))
end

local present, entries = 0, call('HGETALL', key('workers'))
for position = 1, #entries, 2 do
  local processes, gone_at = unpack(cjson.decode(entries[position + 1]))
  if processes > 0 and is_pending(gone_at, args.lasts) then
    present = present + processes
  else
    call('HDEL', key('workers'), entries[position])
  end
end
return {present, call('EXISTS', key('starting'))}
