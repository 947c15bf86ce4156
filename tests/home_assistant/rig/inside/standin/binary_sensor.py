from .entities import async_setup_entry as async_setup_entry
