/** Reads BSON where it lies, without building a document tree. */
@NullMarked
package dev.mongogate.core.bson;

import org.jspecify.annotations.NullMarked;
