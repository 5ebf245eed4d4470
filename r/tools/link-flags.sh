#!/bin/sh
# What the Rust library needs of this system, and the flags that leave out the code that R does not call.
case $(uname) in
    Darwin) echo -framework CoreFoundation -framework IOKit -Wl,-dead_strip -Wl,-x ;;
    *) echo -lpthread -ldl -lm -Wl,--gc-sections -Wl,--exclude-libs,ALL -Wl,--strip-all ;;
esac
