"""Keys, their files, signed publications, and fetches that verify."""

import base64
from datetime import UTC, datetime, timedelta

import pytest
from Cryptodome.PublicKey import ECC, RSA
from ndn import encoding as peer
from ndn.app_support import security_v2
from ndn.security import Ed25519Signer, Sha256WithEcdsaSigner, Sha256WithRsaSigner
from ndn.security.validator.known_key_validator import verify_ecdsa
from support.fetching import CONTENT, NAME, VERSIONED, Network, honest

from ndnlite.apps import manifest
from ndnlite.apps.fetch import BadCopies
from ndnlite.apps.publish import Publication
from ndnlite.client.key_files import read_certificate, read_key, write_new_key
from ndnlite.errors import InputError, JobError
from ndnlite.protocol import keys, names
from ndnlite.protocol.packets import CONTENT_TYPE_NACK, decode, make_data

KEY, OTHER = (keys.generate(names.from_uri("/alice"), datetime.now(UTC)) for _ in range(2))


def signed(content=CONTENT, key=KEY):
    publication = Publication(
        NAME, 7, len(content), lambda at, n: content[at : at + n], 10, key=key
    )
    return lambda interest: publication.answer(interest, 9)


def test_python_ndn_reads_the_files_and_verifies_every_signature(tmp_path):
    key = write_new_key(names.from_uri("/alice"), tmp_path / "k")
    assert (tmp_path / "k").stat().st_mode & 0o777 == 0o600
    wire = base64.b64decode((tmp_path / "k.cert").read_text())
    certificate = security_v2.parse_certificate(wire)
    assert peer.Name.to_str(certificate.name).startswith("/alice/KEY/")
    assert bytes(certificate.signature_info.validity_period.not_after) > b"2040"
    public = ECC.import_key(bytes(certificate.content))
    assert ECC.import_key(base64.b64decode((tmp_path / "k").read_text())).public_key() == public
    for content, signatures in ((CONTENT[:100], 1 + 10), (CONTENT, 1 + 1 + 16)):
        respond = signed(content, read_key(tmp_path / "k"))
        network = Network(respond, trust=key.certificate)
        assert network.run() == content
        found = [
            peer.parse_data(one)[3] for one in [wire, *(respond(i).wire for i in network.asked)]
        ]
        keyed = [one for one in found if one.signature_info.signature_type]
        assert len(keyed) == 1 + signatures and all(verify_ecdsa(public, one) for one in keyed)
        assert all(one.signature_info.key_locator.name == certificate.name[:-2] for one in keyed)


@pytest.mark.parametrize("kind", ["ecdsa", "rsa", "ed25519"])
def test_we_verify_what_python_ndn_signs_and_sign_with_its_keys(tmp_path, kind):
    private = (
        RSA.generate(1024) if kind == "rsa" else ECC.generate(curve=kind.replace("ecdsa", "P-256"))
    )
    der = private.export_key(format="DER")
    signers = {"ecdsa": Sha256WithEcdsaSigner, "rsa": Sha256WithRsaSigner, "ed25519": Ed25519Signer}
    signer = signers[kind]("/bob/KEY/1", der)
    public = private.public_key().export_key(format="DER")
    (tmp_path / "k.cert").write_bytes(security_v2.self_sign("/bob/KEY/1", public, signer)[1])
    (tmp_path / "k").write_bytes(der)
    certificate, key = read_certificate(tmp_path / "k.cert"), read_key(tmp_path / "k")
    wire = bytes(peer.make_data("/x", peer.MetaInfo(), b"genuine", signer))
    assert certificate.verifies(decode(wire))
    assert not certificate.verifies(decode(wire.replace(b"genuine", b"changed")))
    plain = make_data(NAME, b"")
    assert certificate.verifies(key.sign(plain)) and not certificate.verifies(plain)
    assert len(key.sign(plain).wire) <= len(plain.wire) + key.overhead_bytes


@pytest.mark.parametrize("name", [NAME, VERSIONED])
@pytest.mark.parametrize("respond", [signed(key=OTHER), honest], ids=["another key", "no key"])
def test_nothing_is_delivered_that_the_trusted_key_did_not_sign(name, respond):
    network = Network(respond, name=name, trust=KEY.certificate)
    with pytest.raises(JobError, match="not signed by /alice/KEY|cannot be verified"):
        network.run()
    assert network.fetch.delivered_bytes == 0


def forgeries(name):
    yield make_data(name, b"0123456789", 10_000, names.segment(1999))
    yield make_data(name, b"", 10_000, names.segment(names.segment_index(name)))
    yield make_data(name, b"", content_type=CONTENT_TYPE_NACK)
    yield OTHER.sign(make_data(name, bytes(4096)))


@pytest.mark.parametrize(
    "name", [*(VERSIONED + names.segment(n) for n in (0, 1, 700)), manifest.name_of(VERSIONED, 3)]
)
def test_a_forged_packet_is_rejected_and_the_genuine_one_is_taken(name):
    genuine = signed()
    for forged in forgeries(name):

        def store(interest, forged=forged):
            is_hit = interest.name == name and interest.rejects != forged.digest()
            return forged if is_hit else genuine(interest)

        assert (
            Network(store, name=VERSIONED, span=(0, 800), trust=KEY.certificate).run()
            == CONTENT[:8000]
        )
    with pytest.raises(BadCopies):
        Network(
            lambda one: forged if one.name == name else genuine(one), trust=KEY.certificate
        ).run()


def test_a_signed_publication_needs_no_certificate_to_be_read():
    assert Network(signed()).run() == CONTENT


@pytest.mark.parametrize(
    "encoding, end", [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("ascii", "")]
)
def test_files_that_an_editor_has_saved(tmp_path, encoding, end):
    key = write_new_key(NAME, tmp_path / "k")
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_text().replace("\n", end).encode(encoding))
    assert key.certificate.verifies(read_key(tmp_path / "k").sign(make_data(NAME, b"")))


def test_wrong_files_are_named_with_the_cause(tmp_path):
    write_new_key(NAME, tmp_path / "k")
    before = (tmp_path / "k").read_bytes()
    with pytest.raises(InputError, match="k: File exists"):
        write_new_key(NAME, tmp_path / "k")
    assert (tmp_path / "k").read_bytes() == before
    with pytest.raises(InputError, match="k: this is a key"):
        read_certificate(tmp_path / "k")
    with pytest.raises(InputError, match=r"k\.cert: this is no private key"):
        read_key(tmp_path / "k.cert")
    expired = keys.generate(NAME, datetime.now(UTC) - keys.VALID_FOR - timedelta(days=1))
    for content, cause in [
        (OTHER.certificate.data.wire, "that of another key"),
        (expired.certificate.data.wire, "valid only from"),
        (OTHER.certificate.data.wire[:-9], "no NDN certificate"),
        (make_data(NAME, b"").wire, "no NDN certificate"),
        (b"what?", "not base64"),
    ]:
        (tmp_path / "k.cert").write_bytes(content)
        with pytest.raises(InputError, match=rf"k\.cert: .*{cause}"):
            read_key(tmp_path / "k")
    (tmp_path / "k").unlink()
    with pytest.raises(InputError, match=r"k\.cert: File exists"):
        write_new_key(NAME, tmp_path / "k")
    assert not (tmp_path / "k").exists()
