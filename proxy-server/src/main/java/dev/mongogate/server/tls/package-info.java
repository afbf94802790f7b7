/** PEM files, and the TLS contexts toward clients and toward the backend. */
@NullMarked
package dev.mongogate.server.tls;

import org.jspecify.annotations.NullMarked;
