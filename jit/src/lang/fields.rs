//! Reads fields of Rust structs from generated code.

/// Loads a field of a `repr(C)` struct that stays the same while the routine runs.
///
/// The first word says what the field holds: a `word`, a `float` or a `pointer`. A last argument
/// picks one word of a field that is an array: `load!(float viewport, Viewport, scale, axis)`.
#[macro_export]
macro_rules! load {
    (word $base:expr, $ty:ty, $($field:ident).+ $(, $index:expr)?) => {
        $base.load(
            ::std::mem::offset_of!($ty, $($field).+) $(+ 4 * ($index) as usize)?,
            $crate::Access::Invariant,
        )
    };
    (float $($rest:tt)*) => {
        $crate::load!(word $($rest)*).as_float()
    };
    (pointer $base:expr, $ty:ty, $($field:ident).+) => {
        $base.load_ptr(::std::mem::offset_of!($ty, $($field).+), $crate::Access::Invariant)
    };
}
