// An error as the parts that are sent of it.

export const BUILT_IN = [Error, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];
export const DOM_EXCEPTION = BUILT_IN.length;

export class ErrorParts {
  /** These two are for a DOMException, which is made from them. */
  name = '';
  message = '';
  /** The properties that it does not list, and then the others. */
  readonly hidden: Record<string, unknown> = Object.create(null);
  readonly listed: Record<string, unknown> = Object.create(null);

  /** `kind` is the index of its class in BUILT_IN, or DOM_EXCEPTION. */
  constructor(readonly kind: number) {}
}

/** What `structuredClone` keeps of an error that is a value. One that was thrown has been taken apart already. */
export function partsOfError(value: object): ErrorParts {
  if (value instanceof ErrorParts) return value;
  const { name, stack } = value as Error;
  const isDom = value instanceof DOMException;
  const builtIn = BUILT_IN.findIndex((kind) => kind.name === name);
  const parts = new ErrorParts(isDom ? DOM_EXCEPTION : Math.max(builtIn, 0));
  parts.hidden.stack = typeof stack === 'string' ? stack : undefined;
  if (isDom) {
    parts.name = String(name);
    parts.message = String(value.message);
  } else {
    const message = Object.getOwnPropertyDescriptor(value, 'message');
    const cause = Object.getOwnPropertyDescriptor(value, 'cause');
    if (message !== undefined && Object.hasOwn(message, 'value'))
      parts.hidden.message = String(message.value);
    if (cause !== undefined && Object.hasOwn(cause, 'value')) parts.hidden.cause = cause.value;
  }
  return parts;
}
