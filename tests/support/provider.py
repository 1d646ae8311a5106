"""An OpenID provider on loopback, over HTTPS, whose certificate comes from an authority that is made here."""

import datetime as dt
import ipaddress
import ssl
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import oidc_provider_mock
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from werkzeug.serving import make_server

PEM = serialization.Encoding.PEM


def _certificate(name, key, signer, *extensions):
    def named(text):
        return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, text)])

    now, day = dt.datetime.now(dt.UTC), dt.timedelta(days=1)
    builder = x509.CertificateBuilder(
        named("Test authority"), named(name), key.public_key(), x509.random_serial_number(), now - day, now + day
    )
    builder = builder.add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False)
    builder = builder.add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), False)
    for extension in extensions:
        builder = builder.add_extension(extension, True)
    return builder.sign(signer, hashes.SHA256())


def write_certificates(folder):
    """authority.pem and authority.der, and server.pem with the key and certificate of 127.0.0.1."""
    signer, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    signs = x509.KeyUsage(False, False, False, False, False, True, True, False, False)
    authority = _certificate("Test authority", signer, signer, x509.BasicConstraints(True, None), signs)
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    private = key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / "authority.pem").write_bytes(authority.public_bytes(PEM))
    (folder / "authority.der").write_bytes(authority.public_bytes(serialization.Encoding.DER))
    (folder / "server.pem").write_bytes(private + _certificate("Provider", key, signer, loopback).public_bytes(PEM))
    return folder


@contextmanager
def https_provider(folder):
    """A path in its `answers` gets that WSGI app in place of the provider's own."""
    app, answers, context = oidc_provider_mock.app(), {}, ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(write_certificates(folder) / "server.pem")

    def answer(environ, start_response):
        return answers.get(environ["PATH_INFO"], app)(environ, start_response)

    server = make_server("127.0.0.1", 0, answer, threaded=True, ssl_context=context)
    threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
    try:
        yield SimpleNamespace(issuer=f"https://127.0.0.1:{server.port}", folder=folder, answers=answers)
    finally:
        server.shutdown()
