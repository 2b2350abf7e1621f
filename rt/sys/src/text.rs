//! Searching bytes, and writing floats as C does.

/// Where `part` first occurs.
#[inline]
pub fn find(whole: &[u8], part: &[u8]) -> Option<usize> {
    // SAFETY: each pointer and its length describe a slice.
    let found = unsafe {
        libc::memmem(whole.as_ptr().cast(), whole.len(), part.as_ptr().cast(), part.len())
    };
    (!found.is_null()).then(|| found.addr() - whole.as_ptr().addr())
}

/// Where `byte` first occurs.
#[inline]
pub fn find_byte(whole: &[u8], byte: u8) -> Option<usize> {
    // SAFETY: the pointer and the length describe a slice.
    let found = unsafe { libc::memchr(whole.as_ptr().cast(), byte.into(), whole.len()) };
    (!found.is_null()).then(|| found.addr() - whole.as_ptr().addr())
}

/// What `printf` writes for the conversion `e` or `f`, or else `g`, with a precision of `digits`.
pub fn format_float(conversion: char, digits: usize, value: f64) -> String {
    let pattern = match conversion {
        'e' => c"%.*e",
        'f' => c"%.*f",
        _ => c"%.*g",
    };
    // The largest float has 309 digits before the point.
    let mut buffer = vec![0u8; digits + 320];
    // SAFETY: the pattern takes an int and a double, and the length is that of the buffer.
    unsafe {
        libc::snprintf(
            buffer.as_mut_ptr().cast(),
            buffer.len(),
            pattern.as_ptr(),
            digits as libc::c_int,
            value,
        )
    };
    std::ffi::CStr::from_bytes_until_nul(&buffer).unwrap_or_default().to_string_lossy().into_owned()
}
