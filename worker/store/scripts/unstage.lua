drop_staged(args.staged)
note_erasure(0)
