-- Celery's own LPUSH would be refused by a full store, and then no worker would come to empty it.
if call('LLEN', args.queue) > 0 then return end
call('LPUSH', args.queue, ARGV[2])
if args.seconds then call('EXPIRE', args.queue, args.seconds) end
