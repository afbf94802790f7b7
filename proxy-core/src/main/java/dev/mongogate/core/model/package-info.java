/** The values of MongoDB's access model, and their BSON forms. */
@NullMarked
package dev.mongogate.core.model;

import org.jspecify.annotations.NullMarked;
