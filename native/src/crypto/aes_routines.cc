#include "crypto/aes_routines.h"

#include <openssl/evp.h>
#include <openssl/provider.h>

#include <cstring>
#include <stdexcept>
#include <string>

namespace timefleet {
namespace {

const OSSL_DISPATCH* implementationOf(const EVP_CIPHER* cipher, const OSSL_PROVIDER* provider) {
  int mustNotBeKept = 0;
  const OSSL_ALGORITHM* each = OSSL_PROVIDER_query_operation(provider, OSSL_OP_CIPHER, &mustNotBeKept);
  for (; each != nullptr && each->algorithm_names != nullptr; each++) {
    const std::string firstName(each->algorithm_names, std::strcspn(each->algorithm_names, ":"));
    if (EVP_CIPHER_is_a(cipher, firstName.c_str()) == 1) return each->implementation;
  }
  return nullptr;
}

struct FetchedCipher {
  AesRoutines routines;
  // Held, so that a leak checker does not take it for lost.
  const EVP_CIPHER* cipher;
};

FetchedCipher lookUp(const std::string& name) {
  // OpenSSL's config picks the provider. The cipher is never freed, which keeps that loaded.
  const EVP_CIPHER* cipher = EVP_CIPHER_fetch(nullptr, name.c_str(), nullptr);
  if (cipher == nullptr) throw std::runtime_error("OpenSSL has no " + name);
  const OSSL_PROVIDER* provider = EVP_CIPHER_get0_provider(cipher);
  AesRoutines found{OSSL_PROVIDER_get0_provider_ctx(provider)};
  const OSSL_DISPATCH* entry = implementationOf(cipher, provider);
  for (; entry != nullptr && entry->function_id != 0; entry++) {
    const int id = entry->function_id;
    if (id == OSSL_FUNC_CIPHER_NEWCTX) found.create = OSSL_FUNC_cipher_newctx(entry);
    if (id == OSSL_FUNC_CIPHER_FREECTX) found.destroy = OSSL_FUNC_cipher_freectx(entry);
    if (id == OSSL_FUNC_CIPHER_ENCRYPT_INIT) found.setKey = OSSL_FUNC_cipher_encrypt_init(entry);
    if (id == OSSL_FUNC_CIPHER_CIPHER) found.encrypt = OSSL_FUNC_cipher_cipher(entry);
  }
  if (!found.create || !found.destroy || !found.setKey || !found.encrypt)
    throw std::runtime_error("OpenSSL's provider of " + name + " cannot encrypt whole blocks");
  return {found, cipher};
}

template <int Bits, bool IsChained>
const AesRoutines& kept() {
  static const FetchedCipher fetched = lookUp("AES-" + std::to_string(Bits) + (IsChained ? "-CBC" : "-ECB"));
  return fetched.routines;
}

}  // namespace

const AesRoutines& AesRoutines::find(bool isChained, size_t keyLength) {
  if (keyLength == 16) return isChained ? kept<128, true>() : kept<128, false>();
  if (keyLength == 24) return isChained ? kept<192, true>() : kept<192, false>();
  if (keyLength == 32) return isChained ? kept<256, true>() : kept<256, false>();
  throw std::invalid_argument("An AES key has 16, 24 or 32 bytes");
}

}  // namespace timefleet
