/* Loads SUNDIALS from the folder of this library, where Windows and macOS would not look by themselves. */
#define _GNU_SOURCE
#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#define NOUSER /* these two parts take the names INPUT and ERROR */
#define NOGDI
#include <windows.h>
#else
#include <dlfcn.h>
#endif

#include "instance.h"
#include "sundials.h"

#define DEFINED(result, name, ...) result (*name)(__VA_ARGS__);
SUNDIALS_FUNCTIONS(DEFINED)
#define LONGEST_PATH 4096

#ifdef _WIN32
static void *open_beside(const char *file) {
  HMODULE own;
  wchar_t path[LONGEST_PATH + MAX_PATH];
  DWORD flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
  if (!GetModuleHandleExW(flags, (LPCWSTR)&model, &own)) return NULL;
  DWORD end = GetModuleFileNameW(own, path, LONGEST_PATH);
  while (end && path[end - 1] != L'\\') end--;
  MultiByteToWideChar(CP_UTF8, 0, file, -1, path + end, MAX_PATH);
  return LoadLibraryExW(path, NULL, LOAD_WITH_ALTERED_SEARCH_PATH);
}
#define dlsym(library, name) (void *)GetProcAddress(library, name)
#define dlclose FreeLibrary
#else
static char folder[LONGEST_PATH];

/* At once, as an importer may load by a relative path and then change its working folder. */
__attribute__((constructor)) static void find_folder(void) {
  Dl_info own;
  if (dladdr(&model, &own) && realpath(own.dli_fname, folder)) *strrchr(folder, '/') = 0;
}

static void *open_beside(const char *file) {
  char path[2 * LONGEST_PATH];
  snprintf(path, sizeof path, "%s/%s", folder, file);
  return dlopen(path, RTLD_NOW | RTLD_LOCAL);
}
#endif

static void *libraries[2];

/* Every instance finds the same addresses, so those of other threads are never disturbed. */
int load_sundials(void) {
  void *found;
  for (int k = 0; k < 2; k++)
    if (!libraries[k] && !(libraries[k] = open_beside(model.libraries[k]))) return 0;
#define LOADED(result, name, ...)                                                                   \
  if (!(found = dlsym(libraries[0], #name)) && !(found = dlsym(libraries[1], #name))) return 0; \
  name = found;
  SUNDIALS_FUNCTIONS(LOADED)
  return 1;
}

/* Windows would not let the importer delete the files of a library that stays loaded. */
__attribute__((destructor)) static void unload_sundials(void) {
  for (int k = 2; k--;)
    if (libraries[k]) dlclose(libraries[k]);
}
