"""Making and checking backups. It is below `store`, since opening a database may upgrade it, which needs one."""
