/** Built-in roles, inheritance, and the index that answers whether a privilege is held. */
@NullMarked
package dev.mongogate.core.roles;

import org.jspecify.annotations.NullMarked;
