/** Every error the library throws on purpose. `code` is stable across releases; the message is not. */
export declare class DeepcError<Code extends string = string> extends Error {
    name: string;
    readonly code: Code;
    constructor(code: Code, message: string, options?: {
        cause?: unknown;
    });
}
/** The problem, an option or a file is at fault. */
export declare class InputError extends DeepcError<'unknown_key' | 'missing_key' | 'invalid_value' | 'invalid_option' | 'wrong_shape' | 'ragged_rows' | 'unequal_lengths' | 'non_finite' | 'too_few_samples' | 'asymmetric_weight' | 'indefinite_weight' | 'min_above_max' | 'unsupported_feature' | 'unreadable_file' | 'unwritable_file' | 'malformed_file' | 'unsupported_format' | 'ambiguous_file' | 'missing_column' | 'missing_variable' | 'uneven_time'> {
    name: string;
}
/** The work is valid but larger than memory or a stated limit allows. */
export declare class LimitError extends DeepcError<'memory_limit' | 'size_limit' | 'device_limit'> {
    name: string;
}
/** The device or a worker thread failed. */
export declare class BackendError extends DeepcError<'no_adapter' | 'no_simd' | 'device_lost' | 'device_validation' | 'device_out_of_memory' | 'device_fault' | 'worker_failed'> {
    name: string;
}
/** The call was cut short by its `signal`, or came after `dispose`. */
export declare class AbortError extends DeepcError<'aborted' | 'disposed'> {
    name: string;
}
