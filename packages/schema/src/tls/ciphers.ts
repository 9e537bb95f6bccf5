/** OpenSSL's names for the TLS 1.2 suites, by the names that Go, and so Tyk, gives them. */
const OPENSSL_NAMES: Record<string, string> = {
  TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256: "ECDHE-ECDSA-AES128-GCM-SHA256",
  TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384: "ECDHE-ECDSA-AES256-GCM-SHA384",
  TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256: "ECDHE-ECDSA-CHACHA20-POLY1305",
  TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256: "ECDHE-RSA-AES128-GCM-SHA256",
  TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384: "ECDHE-RSA-AES256-GCM-SHA384",
  TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256: "ECDHE-RSA-CHACHA20-POLY1305",
  TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA256: "ECDHE-ECDSA-AES128-SHA256",
  TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA: "ECDHE-ECDSA-AES128-SHA",
  TLS_ECDHE_ECDSA_WITH_AES_256_CBC_SHA: "ECDHE-ECDSA-AES256-SHA",
  TLS_ECDHE_RSA_WITH_AES_128_CBC_SHA256: "ECDHE-RSA-AES128-SHA256",
  TLS_ECDHE_RSA_WITH_AES_128_CBC_SHA: "ECDHE-RSA-AES128-SHA",
  TLS_ECDHE_RSA_WITH_AES_256_CBC_SHA: "ECDHE-RSA-AES256-SHA",
  TLS_RSA_WITH_AES_128_GCM_SHA256: "AES128-GCM-SHA256",
  TLS_RSA_WITH_AES_256_GCM_SHA384: "AES256-GCM-SHA384",
  TLS_RSA_WITH_AES_128_CBC_SHA256: "AES128-SHA256",
  TLS_RSA_WITH_AES_128_CBC_SHA: "AES128-SHA",
  TLS_RSA_WITH_AES_256_CBC_SHA: "AES256-SHA",
};

/** Best first. */
export const CIPHER_SUITES: readonly string[] = Object.keys(OPENSSL_NAMES);

/** Those with forward secrecy and authenticated encryption. */
export const STRONG_CIPHER_SUITES: readonly string[] = CIPHER_SUITES.slice(0, 6);

function openSslName(suite: string): string | undefined {
  const name = suite.endsWith("POLY1305") ? `${suite}_SHA256` : suite;
  return Object.hasOwn(OPENSSL_NAMES, name) ? OPENSSL_NAMES[name] : undefined;
}

/** Why a name in a list of ciphers has no effect, if it has none. */
export function cipherFault(suite: string): string | undefined {
  if (openSslName(suite)) return undefined;
  if (/^TLS_(AES|CHACHA20)_/.test(suite)) return "the suites of TLS 1.3 are always on";
  return /RC4|3DES/.test(suite) ? "this cipher is broken" : "no cipher suite has this name";
}

/** The list as OpenSSL takes it. Empty if no name is usable. */
export function cipherList(suites: readonly string[]): string {
  return suites.flatMap((suite) => openSslName(suite) ?? []).join(":");
}
