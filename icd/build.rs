fn main() {
    // The library stays mapped after `dlclose`, because an application's threads may hold thread-local destructors that
    // point into it, and its statics would otherwise leak with each load.
    println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
}
