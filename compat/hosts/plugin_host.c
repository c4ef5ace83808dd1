// Loads the plugin, lets it work for times on both sides of its set-up, and unloads it.
#include <dlfcn.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>

static uint64_t (*work)(uint32_t);

// glibc keeps a library mapped while a thread has destructors of its thread-locals to run.
static void *call(void *micros) { return (void *)work((uintptr_t)micros); }

int main(int count, char **arguments) {
    for (uintptr_t micros = 0; count == 2 && micros < 80000; micros += 4000) {
        void *plugin = dlopen(arguments[1], RTLD_NOW), *result;
        pthread_t thread;
        if (!plugin || !(work = dlsym(plugin, "work"))) return puts(dlerror()), 1;
        pthread_create(&thread, NULL, call, (void *)micros);
        pthread_join(thread, &result);
        dlclose(plugin);
        if ((uintptr_t)result != 610) return puts("the result is wrong"), 1;
        if (dlopen(arguments[1], RTLD_NOW | RTLD_NOLOAD)) return puts("it stays mapped"), 1;
    }
    return count != 2;
}
