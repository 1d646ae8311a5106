"""The routes beside the pages: the gate that every request passes, sign-in, uploads and downloads."""
