//! Environment variables, whose values need not be Unicode.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

/// Without the spaces and quotes that scripts and editors leave around a value. Empty is unset.
pub fn trimmed_variable(name: &str) -> Option<OsString> {
    let value = std::env::var_os(name)?;
    let bytes = value.as_bytes();
    let is_kept = |byte: &u8| !byte.is_ascii_whitespace() && !b"\"'".contains(byte);
    let first = bytes.iter().position(is_kept)?;
    let last = bytes.iter().rposition(is_kept)?;
    Some(OsStr::from_bytes(&bytes[first..=last]).to_owned())
}
